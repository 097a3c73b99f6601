"""`--method ce` for a network: the paper's method, over the weights of a dispatch rule.

The paper draws each trip's silo. In a network, a good choice depends on which kind of train is
free, where it stands, and what waits and stocks it can see; a trip's number says none of that. So
a candidate is a rule that weighs those things, and P[i, j] is the chance that weight i takes level
j. The wheel, the elite and the update are the paper's.
"""
