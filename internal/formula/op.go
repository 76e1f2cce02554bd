package formula

// Op is the operation of a node. Nothing depends on the order of the operations, and stored formulas
// name them. To add one, give it a line in the table below.
type Op uint8

// The operations.
const (
	OpConst Op = iota
	OpInput
	OpCall      // a Go function of the arguments
	OpSlice     // Width elements from Start on
	OpConcat    // the arguments end to end
	OpBroadcast // a scalar, Width times
	OpMatVec    // M·v; the arguments are v and M, a row-major constant or input
	OpVecMat    // Mᵀ·v
	OpSum
	OpProd
	OpLargest
	OpAdd
	OpSub
	OpMul
	OpDiv
	OpPow
	OpMax
	OpMin
	OpLess
	OpLessEq
	OpEqual
	OpWhere
	OpAbs
	OpSqrt
	OpExp
	OpLog
	OpSin
	OpCos
	OpTanh
	OpSigmoid
	OpErf
	numOps
)

// property is a set of things that are true of an operation.
type property uint8

const (
	leaf       property = 1 << iota // it has no arguments
	reduction                       // it folds a vector into a scalar
	polynomial                      // it only moves, adds and multiplies its arguments
	selection                       // it switches between branches, and so may have a kink or a jump
	comparison                      // it is a selection between 0 and 1
	curve                           // it is a smooth function of one argument
)

var operations = [numOps]struct {
	name  string
	arity int // of an elementwise operation, and 0 for any other
	is    property
}{
	OpConst:     {"const", 0, leaf | polynomial},
	OpInput:     {"input", 0, leaf | polynomial},
	OpCall:      {"call", 0, 0},
	OpSlice:     {"slice", 0, polynomial},
	OpConcat:    {"concat", 0, polynomial},
	OpBroadcast: {"broadcast", 0, polynomial},
	OpMatVec:    {"matvec", 0, polynomial},
	OpVecMat:    {"vecmat", 0, polynomial},
	OpSum:       {"sum", 0, reduction | polynomial},
	OpProd:      {"prod", 0, reduction | polynomial},
	OpLargest:   {"largest", 0, reduction},
	OpAdd:       {"add", 2, polynomial},
	OpSub:       {"sub", 2, polynomial},
	OpMul:       {"mul", 2, polynomial},
	OpDiv:       {"div", 2, 0},
	OpPow:       {"pow", 2, 0},
	OpMax:       {"max", 2, selection},
	OpMin:       {"min", 2, selection},
	OpLess:      {"less", 2, selection | comparison},
	OpLessEq:    {"lesseq", 2, selection | comparison},
	OpEqual:     {"equal", 2, selection | comparison},
	OpWhere:     {"where", 3, selection},
	OpAbs:       {"abs", 1, selection},
	OpSqrt:      {"sqrt", 1, curve},
	OpExp:       {"exp", 1, curve},
	OpLog:       {"log", 1, curve},
	OpSin:       {"sin", 1, curve},
	OpCos:       {"cos", 1, curve},
	OpTanh:      {"tanh", 1, curve},
	OpSigmoid:   {"sigmoid", 1, curve},
	OpErf:       {"erf", 1, curve},
}

// opNamed is the inverse of String.
func opNamed(name string) (Op, bool) {
	for op := range numOps {
		if op.String() == name {
			return op, true
		}
	}
	return 0, false
}

func (op Op) String() string { return operations[op].name }

func (op Op) has(p property) bool { return operations[op].is&p != 0 }

// Elementwise reports whether op works on each element alone.
func (op Op) Elementwise() bool { return operations[op].arity > 0 }

// IsLeaf reports whether op is a constant or an input.
func (op Op) IsLeaf() bool { return op.has(leaf) }

// IsReduction reports whether op is the sum, the product or the largest of a vector.
func (op Op) IsReduction() bool { return op.has(reduction) }

// IsPolynomial reports whether op does no more than move, add and multiply its arguments.
func (op Op) IsPolynomial() bool { return op.has(polynomial) }

// IsSelection reports whether op switches each element between branches, as max, abs and where do.
func (op Op) IsSelection() bool { return op.has(selection) }

// IsComparison reports whether op compares two numbers, and gives 0 or 1.
func (op Op) IsComparison() bool { return op.has(comparison) }

// folded is the elementwise operation that a reduction repeats.
func (op Op) folded() Op {
	switch op {
	case OpSum:
		return OpAdd
	case OpProd:
		return OpMul
	}
	return OpMax
}
