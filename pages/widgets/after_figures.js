const PATIENCE = 5000; // milliseconds

export default function ({ setStateValue }) {
  const until = performance.now() + PATIENCE;
  const check = () => {
    const shown = document.querySelector("[data-testid=stMain] [data-testid=stMetricValue]");
    if (!shown && performance.now() < until) return requestAnimationFrame(check);
    setTimeout(() => setStateValue("painted", true)); // after this frame
  };
  requestAnimationFrame(check);
}
