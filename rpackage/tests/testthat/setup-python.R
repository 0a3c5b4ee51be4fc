# Without Python, a test is skipped at the point where it first needs the core.
if (!can_fit()) {
  local_mocked_bindings(core = function() skip("needs Python"), .env = teardown_env())
}
