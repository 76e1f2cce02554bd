package check

import "context"

func (r *Report) checkSampled(context.Context) error { return nil }

func (r *Report) sampledSection(context.Context) section { return section{} }
