"""A plain finite-volume solver that shares no code with gridsim, to make validation/cases/expected.csv again.

It also gives the powers in references.yaml, which the tests expect.

It needs only numpy, scipy and PyYAML. It reads the cases' files itself, and draws their patterns from the definitions
in the manual. Its discretisation also differs from gridsim's: the unknowns lie at the centres of the control volumes,
and the contact and the joints of the fingers are left to the mesh, with no analytical correction.
"""
