"""The command line, the screens and the reports. They parse and draw; the work is done in `lab`."""
