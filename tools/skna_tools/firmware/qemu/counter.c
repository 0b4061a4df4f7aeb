/* A QEMU plugin that counts the guest's instructions into accounts.
 *
 * Its argument, page=PATH, is a page that the guest maps too. The first byte names the account to charge, and the
 * guest changes it with a plain store. A 64-bit count for each account follows, from byte 8.
 */
#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

/* Version 1 of QEMU's plugin interface. Debian ships no header for it. */
struct block;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*on_translation)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*on_run)(unsigned, void *), int flags, void *data);
size_t qemu_plugin_tb_n_insns(const struct block *);
int qemu_plugin_version = 1;

static volatile struct {
    uint8_t account;
    uint64_t counts[256];
} *page;

static void on_run(unsigned cpu, void *instructions) { page->counts[page->account] += (uintptr_t)instructions; }

static void on_translation(uint64_t id, struct block *block) {
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_run, 0, (void *)qemu_plugin_tb_n_insns(block));
}

int qemu_plugin_install(uint64_t id, const void *info, int count, char **arguments) {
    if (count != 1 || strncmp(arguments[0], "page=", 5)) return -1;
    page = mmap(NULL, sizeof *page, PROT_READ | PROT_WRITE, MAP_SHARED, open(arguments[0] + 5, O_RDWR), 0);
    if (page == MAP_FAILED) return -1;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    return 0;
}
