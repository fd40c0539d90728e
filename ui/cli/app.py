"""The list of commands, and turning whatever goes wrong into one line and an exit status."""

import shlex
import sys
from typing import Annotated, Literal

from cyclopts import App, CycloptsError, Parameter

from ...common import program_version
from ...common.errors import EquipointError, UsageError
from . import console
from .commands import analysing, bench, calibrate, files, references, stored, titrating
from .commands.constants import methods
from .console import DONE, FAILED, WRONG_USAGE
from .flags import COMMAND, Db, Ignored, flag

_COMPLETION_EXAMPLES = """Examples, each needed once and again after an upgrade:
  equipoint completion bash > ~/.equipoint.bash; echo '. ~/.equipoint.bash' >> ~/.bashrc
  equipoint completion zsh > ~/.zfunc/_equipoint     (a folder in your fpath)
  equipoint completion fish > ~/.config/fish/completions/equipoint.fish"""

app = App(
    name="equipoint",
    help="Titrations whose end points come with confidence limits.",
    help_epilogue="'equipoint' alone opens the home screen. 'equipoint COMMAND --help' explains each command.",
    # Loading the Markdown parser would make help take half as long again.
    help_format="plaintext",
    version=program_version,
    default_parameter=Parameter(negative=(), show_default=False),
    result_action="return_int_as_exit_code_else_zero",
    suppress_keyboard_interrupt=False,
)
for _commands in (titrating, analysing, stored, files, references, calibrate, methods, bench):
    _commands.register(app)


@app.command(show=False)
def home(*, headless: Ignored = False, db: Db = None) -> int:
    """Open the home screen."""
    if headless or not console.can_show_screen():
        app.help_print([])
        return DONE
    from .home import go_home

    return go_home(db)


@app.command(sort_key=99, help_epilogue=_COMPLETION_EXAMPLES)
def completion(shell: Annotated[Literal["bash", "zsh", "fish"], flag("Your shell.")], /) -> None:
    """Write the script for a shell's Tab completion."""
    print(app.generate_completion(shell=shell))


def _with_command(words: list[str]) -> list[str]:
    """As cyclopts' default command, the home screen would take every misspelt command for an argument."""
    bare = not words or words[0].partition("=")[0] in ("--db", "--headless")
    return ["home", *words] if bare else words


def execute(arguments: list[str] | None) -> int:
    arguments = _with_command(sys.argv[1:] if arguments is None else arguments)
    console.prepare()
    COMMAND.set(shlex.join(["equipoint", *arguments]))
    try:
        return app(arguments, exit_on_error=False, print_error=False) or DONE
    except CycloptsError as error:
        command = " ".join(["equipoint", *(error.command_chain or ())])
        console.complain(f"{' '.join(str(error).split())} See '{command} --help'.")
        return WRONG_USAGE
    except UsageError as error:
        console.complain(str(error))
        return WRONG_USAGE
    except EquipointError as error:
        console.complain(str(error))
    except console.OutputClosedError as error:
        if not isinstance(error.__cause__, BrokenPipeError):
            console.complain(f"The output could not be written ({error}). Send it somewhere else.")
    except KeyboardInterrupt:
        console.complain("Interrupted.")
    return FAILED
