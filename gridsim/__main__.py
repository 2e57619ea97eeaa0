from gridsim.ui.cli import main

main(prog_name="gridsim")
