package block

import "slices"

// column locates one packed array of integers.
type column struct {
	offset, width, rows int
	base, scale         int64
	// unpacked is set once the column has been unpacked whole.
	unpacked *[]int64
}

func (c *column) at(numbers []byte, row int) int64 {
	if c.unpacked != nil {
		return (*c.unpacked)[row]
	}
	return c.unpackOne(numbers, row)
}

// unpack takes a tenth of the time of reading each row by itself.
func (c *column) unpack(numbers []byte, into *[]int64) {
	values := slices.Grow((*into)[:0], c.rows)[:c.rows]
	for row := range values {
		values[row] = c.base
	}
	for plane := range c.width {
		worth := c.scale << (8 * plane)
		for row, packed := range numbers[c.offset+plane*c.rows:][:len(values)] {
			values[row] += int64(packed) * worth
		}
	}
	*into, c.unpacked = values, into
}

func (c *column) unpackOne(numbers []byte, row int) int64 {
	var packed uint64
	for plane := range c.width {
		packed |= uint64(numbers[c.offset+plane*c.rows+row]) << (8 * plane)
	}
	return c.base + int64(packed)*c.scale
}

// pack appends values to numbers. Times try a scale, since many agents count in milliseconds.
func pack(numbers []byte, values []int64, times bool) ([]byte, column) {
	low, high := values[0], values[0]
	for _, value := range values {
		low, high = min(low, value), max(high, value)
	}
	c := column{offset: len(numbers), rows: len(values), base: low, scale: 1}
	spread := uint64(high - low)
	if spread>>56 != 0 {
		// SQL adds the base in signed arithmetic, which must not overflow.
		c.base, spread = 0, 1<<63
	} else if times {
		c.scale = commonScale(values, low)
		spread /= uint64(c.scale)
	}
	for ; spread != 0; spread >>= 8 {
		c.width++
	}
	numbers = append(numbers, make([]byte, c.width*c.rows)...)
	for row, value := range values {
		packed := value - c.base
		if c.scale != 1 {
			packed /= c.scale
		}
		for plane := range c.width {
			numbers[c.offset+plane*c.rows+row] = byte(packed >> (8 * plane))
		}
	}
	return numbers, c
}

func commonScale(values []int64, base int64) int64 {
	scale := int64(1e6)
	for _, value := range values {
		for (value-base)%scale != 0 {
			if scale /= 1000; scale == 1 {
				return 1
			}
		}
	}
	return scale
}
