package tuning

// Where the paths of a contract with events go. Each of these is a share of them.
const (
	// PathsThatShuffle draw their memory afresh at every step. They cover every memory at every time, and leave fewer
	// paths for the memory that x0 leads to.
	PathsThatShuffle = 0.5

	// PathsThatJumpOften jump about once at the start and once more by maturity, however rare jumps are. They teach
	// u where a jump lands.
	PathsThatJumpOften = 0.25

	// PathsThatObeyStops go back to their start when a date ends the contract. The others teach u beyond that date's
	// barrier, which a path may pass between two dates.
	PathsThatObeyStops = 0.7
)

// What the networks see of events.
const (
	// MostEventFeatures bounds the features of events, beside MostFeatures. A listed memory also gets an indicator for each
	// of its values, if it has up to MostIndicators.
	MostEventFeatures = 20
	MostIndicators    = 16

	// LeastFeatureSpread is the least deviation that such a feature is scaled by, as a share of its size. It keeps one
	// that is all but constant on a step's paths from being huge on an odd path.
	LeastFeatureSpread = 0.1

	// An event with more than FewDates is pictured as a barrier that is watched always, and not date by date.
	FewDates = 8
)

// SurvivalHorizons are the shares of the time left for which features have the chance of missing a barrier.
var SurvivalHorizons = []float64{1, 0.3}

// The labels of events.
const (
	// MostEdges bounds the jumps of u on one date whose noise is taken out. Each costs two more looks at u.
	MostEdges = 4

	// EventReuse takes the place of Reuse, and the refit has only as many paths as all minibatches, since labels cost more.
	EventReuse = 6
)

// The size of a fit with events, at normal effort. It has no pilot, since a trial would need all the dates.
const (
	// Dates get StepsForDates in all, but at most MostStepsPerDate each.
	StepsForDates    = 96
	MostStepsPerDate = 8

	// EventCost is the factor on the work for a path, for the labels and the features. With more than SmallDim
	// coordinates, a fit may take LargeEventBudgets budgets.
	EventCost         = 2
	LargeEventBudgets = 2.5

	// LeastEventSteps are taken if the length of a step matters.
	LeastEventSteps = 48

	// There are StepsPerJump for each jump that a path may expect, up to MostJumpSteps. A step holds four jumps at most, so
	// a grid is refused on which one step expects more than MostJumpsInStep.
	StepsPerJump    = 3
	MostJumpSteps   = 1500
	MostJumpsInStep = 1.5

	// LastStretchWeight is the least share of the steps that lie after the last date but one.
	LastStretchWeight = 0.1

	// The hardness is taken to be EventHardness, and HardnessPerCoordinate more for each.
	EventHardness         = 1.5
	HardnessPerCoordinate = 0.5

	// The step before a date has DateIterations times those of another, if its period has several steps. There
	// u changes its shape.
	DateIterations = 3
)
