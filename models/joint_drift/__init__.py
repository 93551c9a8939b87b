"""One estimate of the drift of all twelve channels of all instruments.

The unknown is e(instrument, time, channel) = ln(onboard albedo / true albedo). The modules `ssbuv`,
`overlap`, `ice` and `selfcal` each turn one source of evidence into linear observations of e.
`evidence` makes records of them, `collection` says which records enter a fit, `prior` says how
smooth e is, and `solver` finds it by generalised least squares.
"""
