#include "base/confinement.h"

#include <fcntl.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>
#if __has_include(<linux/landlock.h>)
#include <linux/landlock.h>
#endif

#include <cerrno>
#include <memory>

namespace steadyfront
{
namespace
{
bool limit_writes_to([[maybe_unused]] const fs::path &folder)
{
#if defined(LANDLOCK_ACCESS_FS_WRITE_FILE) && defined(SYS_landlock_create_ruleset)
  // The filter forbids all other changes to files.
  constexpr std::uint64_t writing = LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_MAKE_REG;
  landlock_ruleset_attr handled = {};
  handled.handled_access_fs = writing;
  const auto rules =
      static_cast<int>(syscall(SYS_landlock_create_ruleset, &handled, sizeof(handled), 0));
  const landlock_path_beneath_attr beneath = {writing, open(folder.c_str(), O_PATH | O_CLOEXEC)};
  const bool is_limited =
      rules >= 0 &&
      syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &beneath, 0) == 0 &&
      syscall(SYS_landlock_restrict_self, rules, 0) == 0;
  close(beneath.parent_fd);
  close(rules);
  return is_limited;
#else
  return false;
#endif
}

class SystemCallFilter
{
public:
  /// Calls that this architecture or this libseccomp does not have are passed over.
  void add(const std::uint32_t action, const std::initializer_list<const char *> &names,
           const scmp_arg_cmp *condition = nullptr)
  {
    for (const char *name : names)
      if (const int call = seccomp_syscall_resolve_name(name); call != __NR_SCMP_ERROR)
        is_whole = is_whole && seccomp_rule_add_array(context.get(), action, call,
                                                      condition != nullptr ? 1 : 0, condition) == 0;
  }

  /// Only if, of the `mask` bits of an argument, just these `bits` are set.
  void add(const std::uint32_t action, const char *name, const unsigned argument,
           const scmp_datum_t mask, const scmp_datum_t bits)
  {
    const scmp_arg_cmp condition = {argument, SCMP_CMP_MASKED_EQ, mask, bits};
    add(action, {name}, &condition);
  }

  bool load() const { return is_whole && seccomp_load(context.get()) == 0; }

private:
  const std::unique_ptr<void, void (*)(void *)> context{seccomp_init(SCMP_ACT_ALLOW),
                                                        seccomp_release};
  bool is_whole = context != nullptr;
};
} // namespace

bool confine_to(const fs::path &folder)
{
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
    return false;
  const bool has_landlock = !folder.empty() && limit_writes_to(folder);
  constexpr std::uint32_t deny = SCMP_ACT_ERRNO(EACCES);
  SystemCallFilter filter;
  // Gmsh would not notice that these have failed.
  filter.add(SCMP_ACT_KILL_PROCESS, {"execve", "execveat", "fork", "vfork", "mkdir", "mkdirat"});
  filter.add(SCMP_ACT_KILL_PROCESS, "clone", 0, CLONE_THREAD, 0);
  // A filter cannot read the flags of these, so the C library must fall back on the older calls.
  filter.add(SCMP_ACT_ERRNO(ENOSYS), {"clone3", "openat2", "io_uring_setup"});
  filter.add(deny, {"socket", "socketcall", "connect", "kill", "ptrace", "process_vm_writev",
                    "pidfd_open", "open_by_handle_at", "mount", "umount2"});
  filter.add(deny,
             {"unlink", "unlinkat", "rmdir", "rename", "renameat", "renameat2", "link", "linkat",
              "symlink", "symlinkat", "mknod", "mknodat", "truncate", "truncate64"});
  filter.add(deny, {"chmod", "fchmod", "fchmodat", "fchmodat2", "chown", "fchown", "lchown",
                    "fchownat", "utime", "utimes", "utimensat", "futimesat", "setxattr",
                    "lsetxattr", "fsetxattr", "removexattr", "lremovexattr", "fremovexattr"});
  for (const auto &[name, flags] : {std::pair("open", 1U), {"openat", 2U}}) {
    filter.add(deny, name, flags, O_ACCMODE | O_TRUNC, O_RDONLY | O_TRUNC);
    for (const scmp_datum_t flag : {O_WRONLY, O_RDWR, O_CREAT})
      if (!has_landlock)
        filter.add(deny, name, flags, flag, flag);
  }
  if (!has_landlock)
    filter.add(deny, {"creat"});
  return filter.load();
}
} // namespace steadyfront
