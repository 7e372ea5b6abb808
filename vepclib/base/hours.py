"""The periods that traffic and prices are given for."""

HOURS_IN_A_WEEK = 168
HOURS_IN_A_YEAR = 8760
