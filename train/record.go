package train

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/deepbackward/dbdp/internal/form"
	"github.com/deepbackward/dbdp/internal/kernel"
	"github.com/deepbackward/dbdp/internal/revision1"
	"github.com/deepbackward/dbdp/internal/timegrid"
	"github.com/deepbackward/dbdp/problem"
)

// recordName is that of the form.Record in a journal.
const recordName = "plan"

// record writes down what the run has decided, and returns it as a resumed run would read it.
func (r *run) record(t traits, shape form.Form) (*form.Record, error) {
	record := &form.Record{
		Version: form.Version, Revision: revision, Kernels: kernel.Supported()[0],
		Plan: form.Plan{
			Training: r.Training, Region: problem.Region{Low: r.eq.Low, High: r.eq.High},
			Times: r.times, Notes: r.notes,
			Reuse: r.reuse, Refit: r.refit, Noise: r.noise, Whitened: r.whitened, WarmedRate: r.warmedRate,
		},
		Traits: form.Traits{
			Floor: t.floor, TerminalJumps: t.terminalJumps, ObstacleJumps: t.obstacleJumps, Rough: t.rough,
		},
		Form: shape,
	}
	text, err := json.Marshal(record)
	if err != nil {
		return nil, err
	}
	record.ID = fmt.Sprintf("%x", sha256.Sum256(text))
	return r.keep(record)
}

// recordedPlan and recordedTraits are the inverse of run.record.
func recordedPlan(record *form.Record) plan {
	p := record.Plan
	return plan{
		Training: p.Training, scheme: schemeNamed(p.Training.Scheme), times: p.Times, notes: p.Notes,
		reuse: p.Reuse, refit: p.Refit, noise: p.Noise, whitened: p.Whitened, warmedRate: p.WarmedRate,
		premium: record.Form.Premium, resumed: record,
	}
}

func recordedTraits(record *form.Record) traits {
	t := record.Traits
	return traits{floor: t.Floor, terminalJumps: t.TerminalJumps, obstacleJumps: t.ObstacleJumps, rough: t.Rough}
}

// keep saves a record, and returns it decoded.
func (j *job) keep(record *form.Record) (*form.Record, error) {
	text, err := json.Marshal(record)
	if err != nil {
		return nil, err
	}
	if err := j.journal.saveRecord(recordName, text); err != nil {
		return nil, err
	}
	return form.Decode(text)
}

// migrate gives a record to the steps of the first release, which kept none.
func (j *job) migrate(p *problem.Problem) error {
	text, err := j.journal.loadRecord(recordName)
	if j.journal.store == nil || text != nil || err != nil {
		return err
	}
	record, err := revision1.Migrate(j.journal.store, p, j.eq, j.Scenarios)
	if err != nil {
		return j.cannotResume(err)
	}
	if record != nil {
		_, err = j.keep(record)
	}
	return err
}

func (j *job) cannotResume(cause error) error {
	return fmt.Errorf("cannot resume from %s: %w; use the dbdp that wrote it, or delete it to start again",
		j.Checkpoint, cause)
}

// resume replaces p, and the region, by those in the journal. It does nothing if there are none.
func (j *job) resume(p *plan) error {
	text, err := j.journal.loadRecord(recordName)
	if text == nil || err != nil {
		return err
	}
	record, err := form.Decode(text)
	if err == nil && record.Revision > revision {
		err = fmt.Errorf("its numerics are of revision %d, and this dbdp has revision %d", record.Revision, revision)
	}
	if err != nil {
		return j.cannotResume(err)
	}
	notes := j.handover(record)
	if notes != nil {
		record.Plan.Notes = append(record.Plan.Notes, notes...)
		record.Revision, record.Kernels = revision, kernel.Supported()[0]
		if record, err = j.keep(record); err != nil {
			return err
		}
	}
	*p = recordedPlan(record)
	j.eq.Low, j.eq.High = record.Plan.Region.Low, record.Plan.Region.High
	return nil
}

// handover has the notes for a model that this program finishes, if another kind began it.
func (j *job) handover(record *form.Record) (notes []string) {
	if record.Revision != revision {
		notes = append(notes, fmt.Sprintf("resumed from a checkpoint of revision %d of the numerics: its grid, "+
			"networks and finished steps are kept, and revision %d fitted the rest; a fresh run may be more accurate",
			record.Revision, revision))
		times := record.Plan.Times
		if missed := len(timegrid.WithBreaks(j.eq, times)) - len(times); missed > 0 {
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
