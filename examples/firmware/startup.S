/* The Cortex-M's way from reset to C++, and the two things that board.cpp cannot say in C++. */
  .syntax unified
  .thumb

  .section .vectors, "a"
  .word stack_top, reset
  .word on_fault, on_fault  /* NMI and HardFault, to which the other faults escalate */

  .macro function name
  .global \name
  .type \name, %function
\name:
  .endm

  .text
function reset
  ldr r0, =0xE000ED88  /* CPACR: switch the FPU on */
  mov r1, #0xF << 20
  str r1, [r0]
  dsb
  isb
  ldr r0, =data_start
  ldr r1, =data_image
  ldr r2, =data_bytes
  bl memcpy
  ldr r0, =bss_start
  mov r1, #0
  ldr r2, =bss_bytes
  bl memset
  bl repaint_stack
  bl on_start
  b .

function semihost
  bkpt 0xAB
  bx lr

function repaint_stack
  ldr r1, =stack_bottom
  mov r2, #0xA5A5A5A5
1:
  ldr r3, [r1], #4
  cmp r3, r2
  beq 1b
  sub r1, #4
  ldr r0, =stack_top
  sub r0, r1
2:
  cmp sp, r1
  it ls
  bxls lr
  str r2, [r1], #4
  b 2b
