"""Claims and the engines that decide them: sweeps, the solver, replay and the audit."""
