package train

func solveAuto(j *job, p *plan, m *Model) error {
	if p.times == nil {
		p.setSteps(j.eq, 24)
	}
	return solveBackward(j, p, m)
}
