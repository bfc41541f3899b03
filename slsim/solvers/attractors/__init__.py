"""What a trajectory comes to: its Poincaré section, its period, its Lyapunov exponents and its kind of motion."""
