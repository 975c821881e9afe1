"""The methods of prediction, behind one Trajectory interface."""
