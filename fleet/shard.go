package fleet

import (
	"fmt"
	"strconv"
	"strings"
)

// IndexVariable is where a Kubernetes Indexed Job tells each pod its shard.
const IndexVariable = "JOB_COMPLETION_INDEX"

// Shard is one of several processes that share a fleet. The zero value has the whole fleet.
type Shard struct{ Index, Of int }

// ParseShard reads I/N, where I counts from 0. index is the value of IndexVariable. If it is not
// empty it takes the place of I, which may then be left out.
func ParseShard(given, index string) (Shard, error) {
	const most = 1 << 16
	i, n, both := strings.Cut(given, "/")
	if !both {
		i, n = "", i
	}
	source := "--shard " + given
	if index != "" {
		i, source = index, source+" with "+IndexVariable+"="+index
	}
	of, errOf := strconv.Atoi(n)
	at, errAt := strconv.Atoi(i)
	switch {
	case errOf != nil || errAt != nil || of < 1 || of > most:
		return Shard{}, fmt.Errorf("%q is not a shard; write I/N, such as 0/4, or N alone where %s gives I", source, IndexVariable)
	case at < 0 || at >= of:
		return Shard{}, fmt.Errorf("%q is out of range; shards count from 0, so the last is %d/%d", source, of-1, of)
	}
	return Shard{at, of}, nil
}

// Range is the shard's UEs among count, from 0.
func (s Shard) Range(count int) (first, end int) {
	of := max(s.Of, 1)
	return count * s.Index / of, count * (s.Index + 1) / of
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, max(s.Of, 1)) }
