package block

import "strings"

// What pdata takes for a row and for one value, beside their text.
const (
	rowBytes   = 400
	valueBytes = 64
)

// detach makes what is decoded a copy, until the function that it gives is called.
func (r *Reader) detach() (undo func()) {
	if !r.ownsKeys {
		for shape := range r.shapes {
			attributes := r.attributesOf(&r.shapes[shape])
			for i := range attributes {
				attributes[i].key = strings.Clone(attributes[i].key)
			}
		}
	}
	r.ownsKeys, r.copying = true, true
	return func() { r.copying = false }
}

// bytes estimates the memory of the decoded row, given two of its own fields that hold dictionary lines.
func (r *item) bytes(first, second int) int {
	reader := r.reader
	columns, place := r.attributes()
	size := rowBytes + valueBytes*len(columns) + reader.lineBytes(r.field(first)) + reader.lineBytes(r.field(second))
	for i := range columns {
		if c := &columns[i]; !c.integer {
			size += reader.lineBytes(c.at(reader.numbers, place))
		}
	}
	if _, decoded := reader.resources[r.field(fieldResource)]; !decoded {
		size += reader.lineBytes(r.field(fieldResource))
	}
	if _, decoded := reader.scopes[r.field(fieldScope)]; !decoded {
		size += reader.lineBytes(r.field(fieldScope))
	}
	return size
}

func (r *Reader) lineBytes(number int64) int {
	line := r.line(number).rest
	if line == "" || line[0] != '[' && line[0] != '{' {
		return len(line)
	}
	return len(line) + valueBytes*strings.Count(line, ",")
}
