"""The paper's model in Pyomo: its equations, the Options, and solving or exporting it."""
