# Read by nginx's configure: the rule that embeds the store's Lua scripts.

scrubbe_scripts=$scrubbe_dir/src/store/scripts

cat << END >> "$NGX_MAKEFILE"

$NGX_OBJS/scrubbe_scripts.h: $scrubbe_dir/src/build/embed-lua \
$(find "$scrubbe_scripts" -name '*.lua' 2> /dev/null | tr '\n' ' ')
	sh $scrubbe_dir/src/build/embed-lua header $scrubbe_scripts > \$@.new
	mv \$@.new \$@

END
