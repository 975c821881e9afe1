"""Questions asked of a trajectory: reentry, passes and comparison."""
