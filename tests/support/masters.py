from sca_opt.clock import Clock
from sca_opt.milp.highs import solve_milp


def master_holds(master, capacity):
    program = master.program.copy()
    for j, places in enumerate(capacity):
        program.add_row("design", [(j, 1)], places, places)
    return solve_milp(program, Clock()).status == "optimal"
