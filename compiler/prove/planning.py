def planned_steps(tables, name):
    return []
