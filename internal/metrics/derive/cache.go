package derive

import (
	"cmp"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// IsCache tells by the name of a database system.
func IsCache(system string) bool {
	return strings.EqualFold(system, "redis") || strings.EqualFold(system, "valkey") || strings.EqualFold(system, "memcached")
}

var cacheCommands = func() map[string]string {
	commands := map[string]string{}
	for command := range strings.FieldsSeq(`read get gets mget getrange getbit strlen exists ttl pttl type keys scan hget hmget hgetall
		hkeys hvals hlen hexists hscan lindex llen lrange scard sismember smembers srandmember sscan sinter sunion sdiff zcard zcount
		zrange zrangebyscore zrevrange zrevrangebyscore zrank zrevrank zscore zscan xread xrange xrevrange xlen bitcount pfcount`) {
		commands[command] = oal.CacheRead
	}
	for command := range strings.FieldsSeq(`write set setex psetex setnx mset msetnx setrange setbit getset getdel append incr incrby
		incrbyfloat decr decrby del unlink expire pexpire expireat persist rename hset hsetnx hmset hdel hincrby hincrbyfloat lpush rpush
		lpop rpop blpop brpop lset lrem ltrim linsert rpoplpush sadd srem spop smove zadd zrem zincrby zremrangebyscore zremrangebyrank
		xadd xdel xtrim pfadd add replace prepend cas delete touch`) {
		commands[command] = oal.CacheWrite
	}
	return commands
}()

// cacheVariant tells reads from writes by SkyWalking's tag, or else by the command.
func (t *spanAttributes) cacheVariant(spanName string) string {
	return CacheOperation(cmp.Or(firstText(t.cacheOperation, t.operation, t.statement), spanName))
}

// CacheOperation tells reads from writes by a command, or by the name of its span.
func CacheOperation(command string) string {
	command, _, _ = strings.Cut(command, " ")
	command = command[strings.LastIndexByte(command, '/')+1:] // such as Jedis/get
	var lower [20]byte
	length := copy(lower[:], command)
	for i := range length {
		lower[i] |= 0x20
	}
	if variant, ok := cacheCommands[string(lower[:length])]; ok {
		return variant
	}
	return oal.CacheOthers
}
