/* A ROM that takes the processor from reset to 64-bit mode with AVX-512, and starts a static musl
 * program. It answers only the system calls that print and exit. `run` defines FIRST, ENTRY, BSS
 * and END from the program, and MEGABYTES. There are no handlers, so a fault stops the machine. */

/* The ROM is the last 2 MiB under 4 GiB, and its last 64 KiB also lie under 1 MiB. */
#define ROM 0xffe00000
#define ROM_SIZE 0x200000
#define LOW_ROM 0xf0000
#define AT(label) (LOW_ROM + label - start)
/* The three levels of the page table, which maps the first gigabyte to itself, except that its
 * last page is the ROM. */
#define LAST_PAGE 0x3fe00000
#define PML4 0x1000
#define PDPT 0x2000
#define PAGES 0x3000
#define EFER 0xc0000080
#define LSTAR 0xc0000082
#define STAR 0xc0000081
#define FS_BASE 0xc0000100
/* Bochs prints what is written to the first port, and quits on "Shutdown" at the second. */
#define CONSOLE 0xe9
#define POWER 0x8900

    /* The program, which is copied to its place in memory. */
    .incbin "program.bin"
    .org ROM_SIZE - 0x10000

    .code16
start:
    xor %ax, %ax
    mov %ax, %ds
    mov %ax, %es
    mov $PML4, %di                      /* memory does not start as zeros */
    mov $0x3000, %cx
    rep stosb
    movl $PDPT + 3, PML4                /* present and writable */
    movl $PAGES + 3, PDPT
    mov $PAGES, %bx
    mov $0x83, %eax                     /* the same, for a page of 2 MiB */
1:  mov %eax, (%bx)
    add $0x200000, %eax
    add $8, %bx
    cmp $PAGES + 0x1000, %bx
    jne 1b
    movl $ROM + 0x83, -8(%bx)
    mov $PML4, %eax
    mov %eax, %cr3
    mov $0x40620, %eax                  /* OSXSAVE, OSXMMEXCPT, OSFXSR, PAE */
    mov %eax, %cr4
    mov $EFER, %ecx
    mov $0x101, %eax                    /* long mode, and the syscall instruction */
    xor %edx, %edx
    wrmsr
    lgdtl %cs:(descriptors_at - start)
    mov $0x80000023, %eax               /* paging, native x87 errors, protection */
    mov %eax, %cr0
    ljmpl $8, $AT(long_mode)

    .code64
long_mode:
    xor %ecx, %ecx
    mov $0xe7, %eax                     /* x87, SSE, AVX and the three parts of AVX-512 */
    xor %edx, %edx
    xsetbv
    fninit
    mov $LSTAR, %ecx
    mov $AT(system_call), %eax
    wrmsr
    mov $STAR, %ecx
    xor %eax, %eax
    mov $8, %edx
    wrmsr
    mov $LAST_PAGE, %esi
    mov $FIRST, %edi
    mov $BSS - FIRST, %ecx
    rep movsb
    mov $END - BSS, %ecx
    rep stosb
    /* No arguments, no environment and no auxiliary vector. */
    mov $MEGABYTES << 20, %esp
    .rept 6
    push $0
    .endr
    mov $ENTRY, %eax
    jmp *%rax

/* The caller's stack has a red zone of 128 bytes. %rcx is where to return to. */
system_call:
    lea -128(%rsp), %rsp
    .irp register, rcx, rdx, rsi, rdi, r8
    push %\register
    .endr
    cmp $20, %eax
    je writev
    cmp $158, %eax
    je arch_prctl
    cmp $231, %eax
    je exit_group
    mov $-38, %rax                      /* ENOSYS */
return:
    .irp register, r8, rdi, rsi, rdx, rcx
    pop %\register
    .endr
    lea 128(%rsp), %rsp
    jmp *%rcx

writev:
    mov %rsi, %rdi
    mov %rdx, %r8
    mov $CONSOLE, %edx
    xor %eax, %eax
1:  mov (%rdi), %rsi
    mov 8(%rdi), %rcx
    add %rcx, %rax
    rep outsb
    add $16, %rdi
    dec %r8
    jnz 1b
    jmp return

/* musl uses it only to set the thread pointer. */
arch_prctl:
    mov $FS_BASE, %ecx
    mov %esi, %eax
    xor %edx, %edx
    wrmsr
    xor %eax, %eax
    jmp return

.macro send port, from, to
    mov $\port, %edx
    mov $AT(\from), %esi
    mov $\to - \from, %ecx
    rep outsb
.endm

exit_group:
    test %edi, %edi
    jnz 1f
    send CONSOLE, success, shutdown
1:  send POWER, shutdown, descriptors
    hlt

success:
    .ascii "\nexited with 0\n"
shutdown:
    .ascii "Shutdown"
descriptors:
    .quad 0, 0x00209b0000000000         /* none, and 64-bit code */
descriptors_at:
    .word 15
    .long AT(descriptors)

    /* The processor starts 16 bytes before the end. */
    .code16
    .org ROM_SIZE - 16
    ljmp $LOW_ROM >> 4, $0
    .org ROM_SIZE
