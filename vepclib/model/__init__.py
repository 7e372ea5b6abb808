"""The paper's model in Pyomo: its equations, the options, and solving or exporting it."""
