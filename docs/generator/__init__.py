"""The parts of the manual that are made from the code and from the committed scores."""
