// replaceState rather than st.query_params, which adds a history entry on every page and so traps the Back button.
export default function ({ data }) {
  const secure = location.protocol === "https:" ? "; Secure" : "";
  document.cookie = `${data.cookie}; path=/; SameSite=Lax${secure}`;
  const write = () => {
    if (location.search !== `?${data.query}`) history.replaceState(history.state, "", `?${data.query}`);
  };
  write();
  // Streamlit clears the address when the link to the open page is clicked, and nothing here is redrawn then.
  const timer = setInterval(write, 250);
  clearInterval(window.ntsAddressTimer);
  window.ntsAddressTimer = timer;
}
