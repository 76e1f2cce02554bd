// Package tuning has the numbers that size and steer a fit, each with what it trades. They
// were tuned on bench/problems and on draws of bench/campaign. A change to one changes the numerics: see
// docs/resuming.md.
//
// Numbers that follow from a formula, that define one quadrature rule or search, or that only keep float32 finite,
// stay beside the code that needs them.
package tuning

// Efforts scales the work of a fit, by the setting train.effort.
var Efforts = map[string]float64{"quick": 0.25, "normal": 1, "high": 4}

// Where the paths go.
const (
	// RegionMargin is how far starts go beyond the region on each side, as a share of its width. It makes
	// the fit right up to the edge, and spends paths outside it.
	RegionMargin = 0.06

	// The share PathsThatStay of the paths remain at their start, and PathsThatRestart go back to it once.
	// They keep the region covered at every t, and leave fewer for where the drift leads.
	PathsThatStay    = 0.08
	PathsThatRestart = 0.22

	// On the share ParamsTogether of the paths, the elements of a list that varies are drawn towards one level.
	ParamsTogether = 0.3

	// ParamsToEnds is how far, from 0 to 1, params are crowded towards the ends of their ranges, where a fit is weakest.
	ParamsToEnds = 0.9

	// RareShare is the (E|g|)²/E g² below which a payoff g is rare, as a call is from about one and a half
	// deviations out of the money. Rare payoffs get a relative fit, which is slower.
	RareShare = 0.04

	// HeavySpread is the deviation of the logarithm of the payments above which a rare payoff is heavy, and is
	// fitted in logarithms throughout. That of a call far out of the money is about 0.8.
	HeavySpread = 1.1

	// Where paths are aimed at a rare payoff, the share UnaimedPaths are left alone, for the rest of the region.
	// Each other follows from WeakestAim to WeakestAim + AimReach of its aim, to cover the way there.
	UnaimedPaths = 0.2
	WeakestAim   = 0.4
	AimReach     = 0.8

	// WideRegion is how many times wider than the paths from x0 a region must be for starts to be gathered
	// around x0. That helps u(0, x0), and takes paths from the rest of the region.
	WideRegion = 8

	// DriverOutruns is the number of deviations by maturity that a driver must carry the paths for training
	// to follow it. Aims that are not needed thin out the paths in the region.
	DriverOutruns = 2.5

	// SurveyTiles is the size, in tiles of 64 paths, of the samples that scales are estimated from. More
	// would steady the scales, and add to the fixed cost of every step.
	SurveyTiles = 64
)

// What the networks see.
const (
	// MostFeatures bounds the features. Each helps on some payoff, and slows every pass.
	MostFeatures = 12

	// StickyKinkWidth is added to KinkWidths where a variance reaches 0, since paths that stay there leave a
	// sharp core in the rounded kink.
	StickyKinkWidth = 0.08

	// NarrowShare is the share of the paths on which a payoff must do all its changing to count as a jump.
	// The rule for jumps has less noise there, and costs more.
	NarrowShare = 0.03

	// A scaled feature may be at most LargestFeature on paths that are FarWidening times as spread as the
	// survey's. A lower limit flattens a feature that is seldom excited; a higher one lets it blow up the fit.
	LargestFeature = 200
	FarWidening    = 1.6

	// Beside features, the coordinates are scaled by (DampingDim/d)^DampingPower where that is below 1. Less
	// damping lets the noise in many weights swamp the gradient; more hides what the features miss.
	DampingDim   = 10
	DampingPower = 1.4

	// MostNarrowing bounds the factor by which an input's spread shrinks from one step to the one before.
	// Paths may close in on one point, and weights that were rescaled to match would be useless.
	MostNarrowing = 0.5

	// TrainedMargin times log₁₀(d/4) widens the range of each scaled coordinate in which in_region is true. With
	// many coordinates, some path always has one beyond the survey's range.
	TrainedMargin = 0.4
)

// KinkWidths are the multiples of a kink's own width over which features round it off. Each gives one more
// feature for each payoff.
var KinkWidths = []float64{0.55, 0.25, 1.1}

// The relative fit of a rare payoff.
const (
	// The network's output is scaled by these before the softplus, whose argument then spans about −25 to 10.
	TailLevel  = -6
	TailSpread = 4

	// TailResolution is the share of the mean payment below which values of u are not told apart. A smaller
	// one spends the network on values that nobody needs.
	TailResolution = 1e-4

	// TailTolerance is how many times the usual error a relative fit may have. The usual one is a share of
	// the size of u on all the paths, and this is a share of u where it is far smaller.
	TailTolerance = 10

	// RelevantShare is the share of u along the paths that make u(0, x0) below which a relative error counts for
	// less. LeastRelevance is the weight that it keeps, so that u still falls where it no longer matters.
	RelevantShare  = 0.005
	LeastRelevance = 0.01

	// UnresolvedPull is the weight with which a U that is below the resolution is drawn up to it.
	UnresolvedPull = 0.1

	// NearLabel is the gap in logarithms within which the refit takes the plain residual. That has no bias,
	// but is a poor guide from further off.
	NearLabel = 0.7
)

// The loss and the refit of auto.
const (
	// A relative error in ∇U has the weight GradientWeight·√d, up to MostGradientWeight. It teaches more the
	// more coordinates there are. At an exercise boundary it is bought with a bias in the value, so there the
	// limit is MostGradientWeightWithChoice.
	GradientWeight               = 0.5
	MostGradientWeight           = 2
	MostGradientWeightWithChoice = 0.8

	// Errors in the scaled gradient are relative to at least LeastGradient deviations of u, and those in z to at
	// least LeastZ deviations over √T. Without a floor, a flat u would make them all that the loss sees.
	LeastGradient = 0.7
	LeastZ        = 0.1

	// The derivative by a param counts as much as the whole gradient, but at most MostEmphasis times as much as its
	// size would earn. That makes a small sensitivity right relative to itself, and magnifies the noise of its labels.
	MostEmphasis = 30

	// Where u may have a shock, a path has half its weight if the gradient there is these multiples of its root mean
	// square. Lower ones spare the rest of the region more noise, and blur the shock.
	SteepForGradient = 2
	SteepForRefit    = 0.3

	// GradientTrace is the share of the gradient that is left in the direction of most curvature, to give the
	// quadrature an axis where the value is straight.
	GradientTrace = 0.003

	// RefitNoise is the noise, relative to the size of u, at which the refit stops adding paths at normal effort.
	RefitNoise = 2e-5

	// RefitPrior is the most deviation within which the optimiser has left each weight of the last layer. A larger
	// one lets the refit correct more, and pass on more noise.
	RefitPrior = 0.05

	// In the refit a path has the weight Outlier/(Outlier + s²), with s its largest scaled input. A path that
	// is far out has a large residual and a large say, and would pass its error on.
	Outlier = 6

	// In the regression of the holding cost, paths outside the exercise region have the weight
	// HoldingPathWeight, so that it stays well conditioned. HoldingCostPrior is as RefitPrior.
	HoldingPathWeight = 0.02
	HoldingCostPrior  = 0.3

	// MostFreshStarts bounds the jumps of an obstacle before each of which a step starts from random weights.
	// More would take too long, and each of them changes u less.
	MostFreshStarts = 16

	// PlainFailure is the residual, as a share of the spread of u, above which a fit is marked failed.
	PlainFailure = 0.6
)

// Rules are the quadratures that labels may have, as features.Traits describes them, and the time that a label takes
// under each. The first is the safest, so the others are made out to be a little dearer than they are.
var Rules = []struct {
	Pairs, Straight bool
	Cost            float64
}{{false, false, 1}, {false, true, 1.2}, {true, false, 0.65}}

// The optimisers.
const (
	LearningRate = 0.01 // from random weights

	// From the weights of the step after, the rate is one of these shares of that. A higher one adapts sooner,
	// and loses more of what was learnt, such as the sharp core of u near a variance of 0.
	WarmRate       = 0.6
	StickyWarmRate = 0.25
	PaperWarmRate  = 0.3

	// WarmUp is the number of iterations over which the rate rises, so that a fresh optimiser does not wreck
	// warm weights.
	WarmUp = 20

	// The decay of Adam's second moment. A shorter memory suits SOAP, whose basis changes.
	AdamBeta2 = 0.99
	SOAPBeta2 = 0.97

	// SOAP renews its bases from the last SOAPWindow gradients, at gaps that grow to SOAPLongestGap. Each
	// renewal costs two eigendecompositions a layer.
	SOAPWindow     = 48
	SOAPLongestGap = 200

	// SOAPLargestBlock bounds the size of a decomposition. Inputs in different blocks are taken to be uncorrelated.
	SOAPLargestBlock = 180

	// CalmDim is the dimension from which deep-bsde lowers the rate of its networks in proportion, since their
	// noise would feed a nonlinear driver.
	CalmDim = 8
)

// The size of a fit by auto, at normal effort. All of these trade time against error.
const (
	Batch = 256

	// Budget is the work of a first attempt, in the nanoseconds of sizing.Cost. It is halved up to SmallDim
	// coordinates if there is no exercise.
	Budget   = 26e9
	SmallDim = 10

	// The time-step error that is aimed at, relative to the size of u, and the least steps that are taken.
	StepTolerance         = 5e-5
	LeastSteps            = 24.0
	AmericanStepTolerance = 1e-4
	LeastAmericanSteps    = 48
	StickyStepTolerance   = 2e-4
	LeastStickySteps      = 64

	// Where the model follows an estimate between exact steps, it takes only LeastEstimatedSteps unless params vary. Each
	// step then has EstimatedIterations times the usual, if the hardness is above 1.
	LeastEstimatedSteps = 14
	EstimatedIterations = 2

	// A fit may have MostSteps if each can afford LeastAffordable iterations, and may always have AlwaysAffordable.
	MostSteps        = 300
	LeastAffordable  = 50
	AlwaysAffordable = 32

	// Hardness is the pilot's scatter in units of EasyScatter. The hidden layers have the width NarrowestLayer,
	// and LayerGrowth more at each of WideningHardness. Widths are one short of whole vectors, for the bias.
	EasyScatter    = 0.01
	NarrowestLayer = 31
	LayerGrowth    = 16

	// In FewCoordinates a narrow layer can follow u, given the iterations. So a wider one is given up if the budget then
	// leaves a step less than LeastWideIterations.
	FewCoordinates      = 2
	LeastWideIterations = 200

	// A step of an easy fit with LeastSteps has Iterations, and a hard one up to MostHardness times as many. With
	// exercise there are ChoiceIterations times as many, since the maximum turns errors of the fit into bias.
	Iterations       = 350
	MostHardness     = 4
	ChoiceIterations = 2.2
	LeastIterations  = 30

	// Where the networks only correct an estimate, or have features and more than ManyCoordinates, the scatter is mostly
	// the labels' noise. Wider layers would add to that, so at normal effort the hardness is at most MostNoisyHardness.
	ManyCoordinates   = 20
	MostNoisyHardness = 1.7

	// A fit with params that vary counts as at least VaryingHardness, and has VaryingBudgets budgets. Its sensitivities
	// are smaller than its delta, and need more paths.
	VaryingHardness = 4
	VaryingBudgets  = 3

	// Short fits cannot mend a poor start, so the first has FirstIterations, or FirstPerStep for each step if
	// that is more, and at least FirstFactor times those of a later one.
	FirstIterations = 1000
	FirstPerStep    = 20
	FirstFactor     = 4
	MostFirstShare  = 0.25 // of the budget

	// A label costs more than a pass over it, so each is in Reuse minibatches. Those of a variance that
	// reaches 0 cost several times as much, and have far less noise.
	Reuse       = 4
	StickyReuse = 12

	// The refit may take RefitPaths times the paths of all minibatches, and always LeastRefitPaths.
	RefitPaths      = 0.75
	StickyRefitCut  = 8 // divides the paths of all minibatches instead
	LeastRefitPaths = 4096
)

// The size of a fit by the other schemes, at normal effort. The width and the minibatch are the paper's.
const (
	PaperExtraWidth      = 10 // units in a hidden layer, beyond d
	PaperBatch           = 1000
	PaperSteps           = 40
	PaperFirstIterations = 3000

	// The later steps share PaperIterations, within limits for each. The smallest networks are the slowest to
	// settle, so a step also has at least SmallNetIterations/√d.
	PaperIterations      = 12000
	LeastPaperIterations = 100
	MostPaperIterations  = 600
	SmallNetIterations   = 300

	GlobalIterations = 2000 // of deep-bsde, which fits all steps at once
)

// The model of time in sizing.Cost, which was fitted to one CPU with AVX-512. An error in it moves the
// budget between kinds of problem.
const (
	WeightCost         = 0.25 // nanoseconds for a path, for each weight
	CoordinateCost     = 30   // of drawing a coordinate, in weights
	UnitCost           = 15   // of a hidden unit's activation, in weights
	GradientDriverCost = 1.6  // the factor for a driver that takes z or du
	EulerCost          = 1.7  // and that for steps of weak order 1, which are extrapolated
	TypicalFeatures    = 8
	EstimateCost       = 8 // of one number in the formula of an estimate, in weights
)

// WideningHardness is described with EasyScatter.
var WideningHardness = []float64{2.5, 10}

// The pilot's trial fits. Larger ones would size the fit better, and take more of its time.
const (
	TrialSteps               = 8 // twice the first for American exercise
	MostTrialSteps           = 64
	MostTrialStepsWithBreaks = 256 // a trial has steps between each two breaks, however few it is asked for
	MostTrialDates           = 4   // a few of the dates show as much as all would

	// A trial has TrialIterations in all, but LeastTrialIterations for each step and TrialFirstIterations for
	// the first. Of a user's own number for each step, it takes at most MostTrialIterations.
	TrialIterations      = 800
	LeastTrialIterations = 50
	MostTrialIterations  = 100
	TrialFirstIterations = 400

	// FurthestExtrapolation bounds the ratio of the fit's steps to a trial's. Beyond it a finer trial is made.
	FurthestExtrapolation = 12

	// An error that falls below LeastErrorKept of what its order predicts is taken to be passing through 0.
	LeastErrorKept = 0.7

	// What is assumed of a problem on which every trial blows up.
	UnstableBias    = 0.01
	UnstableScatter = 0.04
)

// The closing test, and refinement.
const (
	// TestShare is the test's draws as a share of training's paths, and so about its share of the time.
	TestShare = 0.12

	// CloseShare of the test's work goes to paths that also take double steps, and that draw each residual CloseDraws
	// times if the holder has a choice. They measure the error of the time step, and the others that of the networks.
	CloseShare = 0.35
	CloseDraws = 16

	// SureErrors is the number of the test's standard errors beyond which a gap counts as shown. Fewer would refine
	// and fail sound fits by chance.
	SureErrors = 2.5

	MostAttempts = 3

	// StepSafety is how many times below the aim more steps are meant to bring their error.
	StepSafety = 3

	// LeastAdaptedGain is how many times less error steps that are added only where it arises must leave, beside
	// dividing all alike. The errors of single steps are noisy, so a small gain may be none.
	LeastAdaptedGain = 4

	// These are errors of u(0, x0) as shares of its size. At quick effort the first two are four times as large.
	AimedError = 7e-4 // a fit that is shown to be further off is refined, if that is cheap
	WrongError = 5e-3 // one that may be further off is refined at more cost, and fails if it is shown to be
	NotedError = 5e-3 // any uncertainty above this gets a note

	// RareAimFactor widens AimedError for a rare payoff, which is fitted to a wider tolerance.
	RareAimFactor = 4

	// SafelyRight is the share of WrongError below which an uncertainty calls only for cheap refinement.
	SafelyRight = 0.6

	// NegligibleError is the share of a typical payment below which an error fails no fit.
	NegligibleError = 1e-5

	// All attempts together may take CheapWork to reach AimedError, or RefinementBudgets budgets to avoid WrongError.
	CheapWork         = 20e9
	RefinementBudgets = 4

	// One attempt multiplies the steps or the iterations by at least LeastGrowth, or is not worth making. It
	// multiplies the steps by at most MostStepGrowth, and alone, the iterations by IterationGrowth.
	LeastGrowth     = 1.5
	MostStepGrowth  = 4
	IterationGrowth = 3

	// MostAddedSteps bounds what is added where a few steps hold the error.
	MostAddedSteps = 160
)
