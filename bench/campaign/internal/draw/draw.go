// Package draw makes the campaign's random problems: each is the text of a problem file, and its true
// value. Like package exact, it imports nothing else of dbdp.
package draw

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/deepbackward/dbdp/bench/campaign/internal/exact"
)

// Problem is one draw.
type Problem struct {
	Family string
	Dim    int
	YAML   string
	Truth  exact.Answer // u(0, x0)
	Scale  float64      // the price of the like contract at the money, or the natural size of u
}

// A family fills a sheet, and returns the value and the scale of one unit of what it wrote.
type family struct {
	name  string
	write func(*sheet) (value exact.Answer, scale float64)
}

var families = []family{
	{"vanilla", vanilla},
	{"wing", wing},
	{"basket-wing", basketWing},
	{"digital", digital},
	{"narrow-spread", narrowSpread},
	{"exchange", exchange},
	{"geometric-basket", geometricBasket},
	{"rainbow", rainbow},
	{"bermudan", bermudan},
	{"american", american},
	{"term-structure", termStructure},
	{"running-reward", runningReward},
	{"cash-dividend", cashDividend},
	{"heston", heston},
	{"cir", cir},
	{"local-volatility", localVolatility},
	{"ornstein-uhlenbeck", ornsteinUhlenbeck},
	{"hull-white", hullWhite},
	{"geometric-asian", geometricAsian},
	{"arithmetic-asian", arithmeticAsian},
	{"funding", funding},
	{"cole-hopf", coleHopf},
	{"burgers", burgers},
	{"manufactured", manufactured},
}

// FirstContract is the number from which on the draws are of contracts with events or memory.
const FirstContract = 10_000

var contracts = []family{
	{"knock-out", knockOut},
	{"knock-in", knockIn},
	{"lookback", lookback},
	{"dividend-dates", dividendDates},
	{"fixings", fixings},
	{"jumps", jumping},
}

// FirstVarying is the number from which on the draws have params that vary.
const FirstVarying = 2 * FirstContract

var varying = []family{
	{"vary-vanilla", varyVanilla},
	{"vary-basket", varyBasket},
	{"vary-barrier", varyBarrier},
	{"vary-exercise", varyExercise},
	{"vary-heston", varyHeston},
	{"vary-jumps", varyJumps},
	{"vary-reverting", varyReverting},
	{"vary-driver", varyDriver},
}

// AllFamilies lists the names of all of them.
func AllFamilies() []string {
	return slices.Concat(Families(0), Families(FirstContract), Families(FirstVarying))
}

// Families lists the names of the families that take turns around draw k, in their order.
func Families(k int) (names []string) {
	for _, f := range turns(k) {
		names = append(names, f.name)
	}
	return names
}

func turns(k int) []family {
	switch {
	case k >= FirstVarying:
		return varying
	case k >= FirstContract:
		return contracts
	}
	return families
}

func familyOf(k int) family { return turns(k)[k%FirstContract%len(turns(k))] }

// Family names the family of draw k.
func Family(k int) string { return familyOf(k).name }

// New makes draw k of a seed, which depends on nothing else. K counts from 0.
func New(seed uint64, k int) Problem {
	p, _ := fill(seed, k)
	return p
}

func fill(seed uint64, k int) (Problem, *sheet) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(k))
	s := newSheet(random{rand.New(rand.NewChaCha8(key))})
	f := familyOf(k)
	value, scale := f.write(s)
	return Problem{f.name, len(s.x0), s.yaml(), value.Times(s.units), math.Abs(scale * s.units)}, s
}
