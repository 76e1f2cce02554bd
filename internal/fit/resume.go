package fit

import (
	"fmt"

	"github.com/deepbackward/dbdp/internal/checkpoint"
	"github.com/deepbackward/dbdp/internal/equation"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/plan"
	"github.com/deepbackward/dbdp/internal/revision1"
	"github.com/deepbackward/dbdp/internal/scheme"
	"github.com/deepbackward/dbdp/internal/scheme/catalog"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

// savedRun is the checkpoint of one fit. Without a directory, its journal keeps nothing.
type savedRun struct {
	dir     string
	journal *checkpoint.Journal
}

// openSaved takes the directory of the options, and refuses one that is of another run. Scenarios is their SHA-256.
func openSaved(p *problem.Problem, job *scheme.Job, scenarios string, o Options) (savedRun, error) {
	blind := *p // the answer may be added or corrected between two runs
	blind.Solution, blind.Reference = "", nil
	identity := map[string]any{"problem": &blind, "engine": o.Engine, "paths": scenarios}
	journal, err := checkpoint.OpenJournal(o.Checkpoint, o.Resume, identity, revision1.Identities(&blind, o.Engine, scenarios)...)
	if err != nil {
		return savedRun{}, err
	}
	s := savedRun{o.Checkpoint, journal}
	err = s.holdFunctions(job.Eq)
	if err == nil {
		err = s.migrate(&blind, job)
	}
	if err != nil {
		journal.Close()
	}
	return s, err
}

// migrate gives a record to the steps of revision 1, which kept none.
func (s savedRun) migrate(p *problem.Problem, job *scheme.Job) error {
	text, err := s.journal.LoadRecord(plan.RecordName)
	if s.journal.Store() == nil || text != nil || err != nil {
		return err
	}
	record, err := revision1.Migrate(s.journal.Store(), p, job.Eq, job.Scenarios)
	if err != nil {
		return s.cannotResume(err)
	}
	if record != nil {
		_, err = record.Keep(s.journal)
	}
	return err
}

func (s savedRun) cannotResume(cause error) error {
	return fmt.Errorf("cannot resume from %s: %w; use the dbdp that wrote it, or delete it to start again", s.dir, cause)
}

// resume returns the record in an attempt's journal, or nil. If there is one, it replaces p and the region by its own.
func (s savedRun) resume(journal *checkpoint.Journal, p *plan.Plan, eq *equation.Equation) (*plan.Record, error) {
	text, err := journal.LoadRecord(plan.RecordName)
	if text == nil || err != nil {
		return nil, err
	}
	record, err := plan.Decode(text)
	switch {
	case err != nil:
	case record.Revision > plan.Revision:
		err = fmt.Errorf("its numerics are of revision %d, and this dbdp has revision %d", record.Revision, plan.Revision)
	case catalog.Find(record.Plan.Training.Scheme).Name == "":
		err = fmt.Errorf("its scheme, %q, is not known", record.Plan.Training.Scheme)
	}
	if err != nil {
		return nil, s.cannotResume(err)
	}
	if notes := handover(eq, record); notes != nil {
		record.Plan.Notes = append(record.Plan.Notes, notes...)
		record.Revision, record.Kernels = plan.Revision, kernel.Supported()[0]
		if record, err = record.Keep(journal); err != nil {
			return nil, err
		}
	}
	*p = record.Plan
	eq.Low, eq.High = p.Region.Low, p.Region.High
	return record, nil
}

// handover has the notes for a model that this program finishes, if another kind began it.
func handover(eq *equation.Equation, record *plan.Record) (notes []string) {
	if record.Revision != plan.Revision {
		notes = append(notes, fmt.Sprintf("resumed from a checkpoint of revision %d of the numerics: its grid, "+
			"networks and finished steps are kept, and revision %d fitted the rest; a fresh run may be more accurate",
			record.Revision, plan.Revision))
		times := record.Plan.Times
		if missed := len(timegrid.WithBreaks(eq, times)) - len(times); missed > 0 {
			notes = append(notes, fmt.Sprintf("the checkpoint's grid lacks %d of the times at which a formula "+
				"changes abruptly, so the model may be far off; train it again from the beginning", missed))
		}
	}
	if now := kernel.Supported()[0]; record.Kernels != now {
		notes = append(notes, fmt.Sprintf("begun with the %s kernels and resumed with %s, "+
			"so an unbroken run would not give the same bytes", record.Kernels, now))
	}
	return notes
}
