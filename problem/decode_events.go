package problem

func (d *decoder) memory(at field) Memory {
	k := d.keys(at, "start", "values", "drift", "low", "high")
	if k["start"].node == nil {
		d.fail(k["start"], "is missing; give the memory's value at t = 0, as in {start: 0}")
	}
	return Memory{
		Name: at.name, Start: d.number(k["start"]), Values: each(d.list(k["values"]), d.number), Drift: d.text(k["drift"]),
		Low: d.optional(k["low"]), High: d.optional(k["high"]),
	}
}

func (d *decoder) optional(at field) *float64 {
	if at.node == nil {
		return nil
	}
	return new(d.number(at))
}

func (d *decoder) events(at field) (events []Event) {
	if at.node == nil {
		return nil
	}
	if !isList(at) {
		d.fail(at, "must be a list; begin each event with a dash, as in - {dates: 4, pay: 1}")
		return nil
	}
	for k, node := range at.node.Content[:min(len(at.node.Content), maxEvents+1)] {
		d.lines[eventKey(k)] = node.Line
		events = append(events, d.event(field{key: eventKey(k), node: node}))
	}
	return events
}

func (d *decoder) event(at field) Event {
	k := d.keys(at, "name", "dates", "at", "during", "intensity", "if", "by", "pay", "set", "stop")
	if isList(k["dates"]) {
		d.fail(k["dates"], "is a list; give the number of dates here, or list the times under at")
	}
	for _, entry := range k {
		if _, written := d.lines[entry.key]; written && entry.node == nil && d.err == nil {
			d.fail(at, "has a key without a value; give each one, or remove it")
		}
	}
	e := Event{
		Name: d.text(k["name"]), Dates: d.count(k["dates"]), At: d.numbers(k["at"]), During: d.numbers(k["during"]),
		Intensity: d.text(k["intensity"]), If: d.text(k["if"]), By: d.choice(k["by"]), Pay: d.text(k["pay"]),
		Stop: d.truth(k["stop"]),
	}
	for _, entry := range d.entries(k["set"]) {
		e.Set = append(e.Set, Definition{entry.name, d.text(entry)})
	}
	return e
}

func (d *decoder) truth(at field) bool {
	switch text := d.choice(at); text {
	case "true", "yes":
		return true
	case "", "false", "no":
	default:
		d.fail(at, "got %.60q; write true or false, and put a condition under if", text)
	}
	return false
}
