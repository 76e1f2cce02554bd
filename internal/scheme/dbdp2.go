package scheme

// DBDP2 is the paper's second scheme, in which Z_i is σᵀ times the exact gradient of U_i.
func init() {
	register("dbdp2", scheme{european: true, defaults: paperDefaults, loss: eulerLoss})
}
