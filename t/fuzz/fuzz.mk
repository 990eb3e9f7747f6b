# Builds the fuzzers. t/fuzz/run sets OUT and INCLUDES.

COMPILE = clang -O1 -g -Wall -Wextra -Werror -Wno-unused-parameter $(INCLUDES) \
	-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all \
	-ffunction-sections -fdata-sections -MMD -MP $(CFLAGS)

LEAF_SOURCES = $(wildcard src/text/*.c src/auth/*.c)
LEAF_LIBS = -ljansson -ljwt -largon2 -lcrypt -lunistring -lcrypto

also_links = $(shell sed -n 's|^/\* Also links: \(.*\) \*/$$|\1|p' t/fuzz/$1.c)
objects = $(addprefix $(OUT)/, $(addsuffix .o, $(basename \
	t/fuzz/$1.c $(LEAF_SOURCES) $(filter-out -%, $(call also_links,$1)))))

.SECONDARY:
.SECONDEXPANSION:

$(OUT)/%.o: %.c
	mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

$(patsubst t/fuzz/%.c, $(OUT)/%, $(wildcard t/fuzz/*.c)): \
		$(OUT)/%: $$(call objects,$$*)
	clang -fsanitize=address,undefined,fuzzer -Wl,--gc-sections -o $@ $^ \
		$(LDFLAGS) $(LEAF_LIBS) $(filter -%, $(call also_links,$*))

-include $(wildcard $(OUT)/*/*/*.d)
