// Dialogs. A refusal is shown inside its dialog, which stays open with what was typed.
import { phrase } from "./phrases.js";

/** Resolves to what `submit` returned, or to undefined if it was cancelled. False keeps it open. */
export function ask(dialog, submit) {
  const form = dialog.querySelector("form");
  const [problem, send] = [form.querySelector(".error"), form.querySelector("[type=submit]")];
  let result;
  problem.replaceChildren();
  form.querySelector("[type=button]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    problem.replaceChildren();
    send.disabled = true;
    try {
      const answer = await submit(form.elements);
      if (answer === false) return;
      result = answer;
      dialog.close();
    } catch (error) {
      problem.replaceChildren(phrase(error.message));
    } finally {
      send.disabled = false;
    }
  };
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(result)));
}
