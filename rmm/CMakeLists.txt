set(stack_shift 14)
math(EXPR stacks "${MAX_CPUS} << ${stack_shift}")

function(rmm_image name)
  aster_image(${name} BASE ${RMM_BASE} LIMIT ${BOOT_INFO_BASE} STACKS ${stacks}
    SOURCES entry.S simd.S granule.c init.c mappings.c measure.c panic.c rtt.c share.c simd.c
            rmi/data.c rmi/delegate.c rmi/dispatch.c rmi/realm.c rmi/rec.c rmi/ripas.c
            rmi/sandbox.c rmi/tables.c rmi/unprotected.c
            rsi/dispatch.c rsi/psci.c rsi/realm.c rsi/ripas.c rsi/sandbox.c rsi/token.c
            run/abort.c run/breakpoints.c run/enter.c run/inject.c run/mmio.c run/pmu.c
            run/sysreg.c run/trap.c run/vgic.c ../platform/qemu/uart.c ${ARGN}
    LIBRARIES arch cose crypto)
  target_compile_definitions(${name} PRIVATE STACK_SHIFT=${stack_shift})
  target_compile_options(${name} PRIVATE ${ASTER_TRUSTED_TUNING})
  aster_embed(${name} entry.S loader)
endfunction()

rmm_image(rmm)
rmm_image(rmm-debug debug/access.S debug/audit.c debug/dispatch.c debug/probe.c
          ../lib/check/audit.c ../lib/check/trace.c ../lib/gpt/gpt.c)
target_compile_definitions(rmm-debug PRIVATE ASTER_DEBUG)
