package scheme

// RDBDP is DBDP1 reflected on the obstacle: on exercise dates, Û_i = max(U_i, obstacle).
func init() {
	register("rdbdp", scheme{stopping: true, gradientNet: true, defaults: paperDefaults, loss: eulerLoss})
}
