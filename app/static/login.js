// After a wrong password Panel goes back to the form's address, so that must hold the wanted view.
{
  const next = new URLSearchParams(location.search).get("next")
  if (next) document.forms[0].action += `?${new URLSearchParams({next, error: "yes"})}&`
}
