/* The board has 4 MB of each; a firmware gets what a usual microcontroller has. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 512K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 512K
}

ENTRY(reset)
timer = 0x40000000;

SECTIONS {
  .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) } > FLASH
  .init_array : { KEEP(*(.init_array*)) } > FLASH
  .data : { *(.data .data.*) } > RAM AT > FLASH
  .bss (NOLOAD) : { *(.bss .bss.* COMMON) } > RAM
}

data_start = ADDR(.data);
data_image = LOADADDR(.data);
data_bytes = SIZEOF(.data);
bss_start = ADDR(.bss);
bss_bytes = SIZEOF(.bss);
stack_bottom = ALIGN(bss_start + bss_bytes, 8);
stack_top = ORIGIN(RAM) + LENGTH(RAM);

ASSERT(stack_bottom + 16K <= stack_top, "less than 16 KB of RAM is left for the stack")
ASSERT(SIZEOF(.init_array) == 0, "startup.S runs no constructors of static objects")
ASSERT(!DEFINED(_malloc_r), "something needs malloc, and there is no heap")
