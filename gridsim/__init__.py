from gridsim.design.design import Design, load
