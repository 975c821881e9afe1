"""Time scales, frames, geodesy, the Sun and Moon, and space weather."""
