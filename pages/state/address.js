const COOKIE_SECONDS = 400 * 86400; // the most that browsers allow; each visit renews it

export default function ({ data, setStateValue }) {
  const held = document.cookie.match(new RegExp(`(?:^|; )${data.cookie}=([0-9a-f]{32})(?:;|$)`))?.[1];
  const secret = data.chosen || !held ? data.secret : held;
  const secure = location.protocol === "https:" ? "; Secure" : "";
  document.cookie = `${data.cookie}=${secret}; path=/; max-age=${COOKIE_SECONDS}; SameSite=Lax${secure}`;
  clearInterval(window.ntsAddressTimer);

  // After a restart or a long sleep, Streamlit opens a new session from the address as it was first loaded.
  if ((window.ntsSession ??= data.session) !== data.session) return location.reload();
  // Some hosts keep cookies from the server, which then learns the secret here.
  if (data.ask || secret !== data.secret) return setStateValue("secret", secret);

  let lost = false;
  const watch = () => {
    // replaceState rather than st.query_params, which adds a history entry on every page and so traps Back.
    // It is repeated because Streamlit clears the address when the link to the open page is clicked.
    if (data.query && location.search !== `?${data.query}`) history.replaceState(history.state, "", `?${data.query}`);
    // Ask for a run on reconnecting, or the user's next edit would be spent on finding that Streamlit's session has gone.
    const connected = document.querySelector(".stApp")?.dataset.testConnectionState === "CONNECTED";
    if (connected && lost) setStateValue("back", { session: data.session, at: Date.now() });
    lost = !connected;
  };
  watch();
  window.ntsAddressTimer = setInterval(watch, 250);
}
