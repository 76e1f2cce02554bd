package scheme

// DBDP1 is the paper's first scheme, in which U_i and Z_i are separate networks.
func init() {
	register("dbdp1", scheme{european: true, gradientNet: true, defaults: paperDefaults, loss: eulerLoss})
}
