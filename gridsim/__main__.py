from gridsim.cli import main

main(prog_name="gridsim")
