/* One position-independent run of code. A kernel keeps its state in its arguments: nothing else is loaded. */
SECTIONS {
    .text 0 : { *(.text*) *(.rodata*) }
    .data : { *(.data*) *(.bss*) *(COMMON) }
    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
ASSERT(SIZEOF(.data) == 0, "a kernel has static data")
