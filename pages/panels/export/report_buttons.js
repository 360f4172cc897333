// Press a download button once, as soon as the browser has drawn it.
export default function ({ data }) {
  const timer = setInterval(() => {
    const button = document.querySelector(`.st-key-${data.key} button:enabled`);
    if (!button || window.ntsPressed === data.click) return;
    window.ntsPressed = data.click;
    button.click();
  }, 50);
  return () => clearInterval(timer);
}
