import asyncio

from equipoint.lab.operations.series import Answer, Place, Question
from equipoint.storage.readers.samples import SampleRow
from equipoint.ui.screen.series import SeriesApp


def test_a_missing_mass_is_asked_for_until_it_is_a_number():
    rows = [Place(SampleRow(2, "A", {"mass_g": 1.0}), done=1), Place(SampleRow(3, "[red]B", {}, ("mass_g",)))]
    app = SeriesApp(Question(rows, 1))

    async def use():
        async with app.run_test() as pilot:
            assert "Sample 2 of 2: [red]B" in str(app.query_one("#question").render())
            await pilot.press("enter", "2", "comma", "5", "enter")

    asyncio.run(use())
    assert app.return_value == Answer("start", {"mass_g": 2.5})
