"""Hold the instruments that the total rests on against the other signals: the analyser, the air and flow meters.

Each check rests on what any aerated filter must obey, and none on the model. docs/instruments.md gives the reasoning.
"""
